# shellcheck shell=sh
# For test-numa and test-kernel: an emulated machine with two sockets, which runs one suite of cli_tests.
# Debian's kernel packages are unpacked into the build folder, never installed.
build=$(realpath -m "${LOCKBENCH_BUILD_DIR:-build}")
guests=$build/guests

build_tests() {
  cmake -B "$build" --log-level=WARNING -DLOCKBENCH_TESTS=ON
  cmake --build "$build" --target cli_tests --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}"
}

# Usage: dependencies PACKAGE PATTERN
dependencies() { apt-cache depends "$1" | awk -v wanted="$2" '$1 ~ /Depends:$/ && $2 ~ wanted { print $2 }'; }

# Usage: try_to_unpack FOLDER image|headers SERIES
try_to_unpack() (
  package=$(dependencies "linux-$2$3-cloud-amd64" "^linux-$2-[0-9]" | head -n 1)
  [ -n "$package" ] && rm -rf "$1.part" && mkdir -p "$1.part" && cd "$1.part" || exit 1
  # shellcheck disable=SC2046 # The names are meant to be split.
  apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$package" $(dependencies "$package" '^linux-(kbuild|headers.*common)') || exit 1
  for file in ./*.deb; do dpkg-deb --extract "$file" . && rm "$file" || exit 1; done
  mv "$1.part" "$1"
)

# Usage: unpack image|headers SERIES
# SERIES is empty for the distribution's own kernel, or as in -6.12. Sets $unpacked.
unpack() {
  unpacked=$guests/$1$2
  if [ ! -d "$unpacked" ] && ! try_to_unpack "$unpacked" "$1" "$2"; then
    if [ "$(id -u)" -eq 0 ]; then apt-get update -qq; else sudo apt-get update -qq; fi
    try_to_unpack "$unpacked" "$1" "$2"
  fi
}

# Usage: run_in_guest SERIES SUITE [FILE...]
# Each file keeps its path, since the tests know the program by that.
run_in_guest() {
  unpack image "$1"
  suite=$2
  shift 2
  root=$guests/root
  rm -rf "$root"
  mkdir -p "$root/bin" "$root/dev" "$root/proc" "$root/sys" "$root/tmp"
  {
    printf '%s\n' "$@" "$build/lockbench" "$build/harness/cli_tests"
    ldd "$build/lockbench" "$build/harness/cli_tests" | sed -n 's|^\t\(.* => \)\{0,1\}\(/.*\) (0x.*|\2|p'
  } | sort -u | xargs -d '\n' cp -L --parents -t "$root"
  cp "$(command -v busybox)" "$root/bin/busybox"
  ln -s "$build/harness/cli_tests" "$root/tests"
  cat >"$root/init" <<INIT
#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mount -t cgroup2 cgroup /sys/fs/cgroup
/tests --run_test=$suite --report_level=short --no_color_output && echo "the guest's tests passed"
poweroff -f
INIT
  chmod +x "$root/init"
  (cd "$root" && find . | cpio --create --format=newc --owner=0:0 --quiet) >"$guests/initramfs"
  boot
  # Under QEMU 7.2 a CPU can go on running code that the kernel has just patched, which locks the kernel up.
  if ! grep -qE '^Test module|error: in "|\[lockbench\]' "$guests/console"; then
    echo "the guest gave no verdict; booting once more" >&2
    boot
  fi
  grep -q "^the guest's tests passed" "$guests/console"
}

# GUEST_CORES are in each socket.
boot() {
  cores=${GUEST_CORES:-4}
  timeout 240 qemu-system-x86_64 -accel tcg,thread=multi -cpu max -m 1G -smp $((2 * cores)),sockets=2,cores="$cores" -nic none \
    -object memory-backend-ram,id=m0,size=512M -numa node,nodeid=0,cpus=0-$((cores - 1)),memdev=m0 \
    -object memory-backend-ram,id=m1,size=512M -numa node,nodeid=1,cpus="$cores"-$((2 * cores - 1)),memdev=m1 \
    -kernel "$unpacked"/boot/vmlinuz-* -initrd "$guests/initramfs" -append 'console=ttyS0 quiet panic=-1' \
    -display none -serial stdio -monitor none -no-reboot </dev/null | tee "$guests/console"
}

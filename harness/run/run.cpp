#include "run.hpp"

#include <algorithm>
#include <chrono>
#include <set>

#include "harness/measure/measure.hpp"
#include "harness/measure/profiler.hpp"
#include "harness/process/interrupt.hpp"
#include "harness/report/exports.hpp"
#include "harness/report/table.hpp"
#include "harness/support/terminal.hpp"
#include "harness/support/text.hpp"
#include "header.hpp"
#include "store.hpp"
#include "worst_cases.hpp"

namespace lockbench {
namespace {

// The plan's estimate, corrected by how the finished jobs compared with theirs.
class TimeLeft {
 public:
  explicit TimeLeft(double planned) : planned_(planned) {}

  void finished(double planned) {
    planned_done_ += planned;
    pace_ = (elapsed() + 1) / (planned_done_ + 1);
  }

  [[nodiscard]] std::string text() const {
    return spoken_seconds(std::max(1.0, planned_ * pace_ - elapsed()));
  }

 private:
  [[nodiscard]] double elapsed() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double planned_;
  double planned_done_ = 0;
  double pace_ = 1;
};

std::vector<Job> jobs_left(const Plan& plan, const RunStore& store) {
  std::vector<Job> jobs = plan.jobs();
  const std::size_t found = std::erase_if(
      jobs, [&](const Job& job) { return store.has(key_of(plan.cells[job.cell]), job.repetition); });
  if (found != store.measurements())
    refuse("cannot resume: the stored run has cells that this scenario does not");
  return jobs;
}

// What an interrupted attempt at this job left must not be taken for this one's.
std::string fresh_file(const Plan& plan, const Job& job, const std::filesystem::path& folder,
                       const char* subfolder, const char* ending) {
  const PlannedCell& cell = plan.cells[job.cell];
  std::string name = fmt::format("{}/{}-{}t-c{}-r{}{}", subfolder, plain_file_name(cell.lock->name),
                                 cell.threads, job.cell, job.repetition, ending);
  make_directories(folder / subfolder);
  std::filesystem::remove(folder / name);
  return name;
}

void measure_all(const Plan& plan, const Topology& topology, const Clock& clock, const RunOptions& options,
                 const std::filesystem::path& folder, RunStore& store) {
  const std::vector<Job> jobs = jobs_left(plan, store);
  double planned = 0;
  for (const Job& job : jobs) planned += plan.estimated_seconds(plan.cells[job.cell]);
  TimeLeft time_left(planned);
  tell(fmt::format("{} to take, about {}", count_of(jobs.size(), "measurement"), time_left.text()));
  std::set<std::string> notes;
  ProgressLine progress;
  for (std::size_t done = 0; done < jobs.size(); ++done) {
    const PlannedCell& cell = plan.cells[jobs[done].cell];
    const std::string label = fmt::format("{} with {}", cell.lock->name, count_of(cell.threads, "thread"));
    Recording recording{.folder = folder};
    if (options.trace) recording.trace = fresh_file(plan, jobs[done], folder, "traces", ".trace");
    if (options.perf_record) recording.profile = fresh_file(plan, jobs[done], folder, "perf", ".perf.data");
    const Measurement record = measure({plan, cell, topology, clock, jobs[done].repetition, recording}, [&] {
      progress.show(fmt::format("[{}/{}] {} left: {}", done + 1, jobs.size(), time_left.text(), label));
    });
    store.append(record_of(record));
    time_left.finished(plan.estimated_seconds(cell));
    if (is_failure(record.status)) {
      progress.clear();
      tell(fmt::format("{}: {}: {}", label, name_of(record.status), record.reason.value_or("")));
    }
    for (const std::string& note : record.notes) {
      progress.clear();
      if (notes.insert(note).second) warn(note);
    }
  }
}

}  // namespace

Exit run_plan(const Plan& plan, const Topology& topology, const RunOptions& options) {
  if (options.resume && !options.out) refuse("--resume needs --out, the folder of the run to complete");
  if (options.perf_record) Profiler::require_installed();
  const Clock clock = Clock::of_this_machine();
  const RunHeader header = make_header(plan, topology, clock, options);
  const std::filesystem::path folder =
      options.out ? *options.out : new_dated_folder("results", plan.scenario.name);
  const std::string how_to_resume =
      "the same command with " + shell_command({"--out", folder.string(), "--resume"});
  bool interrupted = false;
  {
    const InterruptGuard guard;
    RunStore store(folder, header, options.resume);
    for (const std::string& warning : header.warnings) warn(warning);
    try {
      measure_all(plan, topology, clock, options, folder, store);
      store_worst_cases(plan, store);
    } catch (const Interrupted&) {
      interrupted = true;
    } catch (const UserError& error) {
      refuse("{}. The finished records are kept; to go on, run {}", error.what(), how_to_resume);
    }
  }
  const RunSummary run = summarise(folder);
  if (!run.cells.empty()) print(terminal_table(run, stdout_takes_colour()));
  tell(fmt::format("results are in {}", folder.string()));
  const auto tell_of = [&](const char* subfolder, const char* what) {
    std::error_code absent;
    if (!std::filesystem::is_empty(folder / subfolder, absent) && !absent)
      tell(fmt::format("{} are in {}", what, (folder / subfolder).string()));
  };
  tell_of("traces", "traces for `lockbench trace`");
  tell_of("perf", "profiles for `perf report -i`");
  replace_file(folder / page_file_name, html_report({&run, 1}));
  tell(fmt::format("the report is in {}", (folder / page_file_name).string()));
  if (interrupted) {
    tell(fmt::format("interrupted; to complete the run, use {}", how_to_resume));
    return Exit::interrupted;
  }
  return run.any_failure() ? Exit::lock_failed : Exit::fine;
}

}  // namespace lockbench

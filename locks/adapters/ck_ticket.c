/* Concurrency Kit's ticket lock. */
#include "ck_table.h"

static void* ticket_create(const lockbench_setup* setup) {
  ck_spinlock_ticket_t* ticket = setup->allocate(setup->arena, sizeof *ticket);
  if (ticket != NULL) ck_spinlock_ticket_init(ticket);
  return ticket;
}

LOCKBENCH_CK_CALL(ticket_lock, ck_spinlock_ticket_lock)
LOCKBENCH_CK_CALL(ticket_unlock, ck_spinlock_ticket_unlock)

static const lockbench_ops ticket_ops = {.struct_size = sizeof(lockbench_ops),
                                         .create = ticket_create,
                                         .lock = ticket_lock,
                                         .unlock = ticket_unlock};

const lockbench_lock lockbench_adapter_ck_ticket =
    LOCKBENCH_CK_TABLE("ck-ticket", "ck_spinlock_ticket", &ticket_ops);

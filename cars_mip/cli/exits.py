"""The exit statuses of the commands."""

OK = 0
#: Infeasible, no solution found, or the check failed.
NEGATIVE = 1
BAD_INPUT = 2
SOLVER_FAILED = 3
#: Plus the number of the signal that ended the command, as a shell would report it.
SIGNALLED = 128
INTERRUPTED = 130

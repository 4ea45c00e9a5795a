"""How large things may be. docs/limits.md lists each limit with its way out."""

MAX_PAIRS = 20_000_000
MAX_BUDGET_TICKS = 1_000_000
MAX_PRICE_STEPS = 10_000
MAX_QUALITY = 1_000_000
MAX_RATE = 10
# These two keep every sum in the kernel inside 64 bits.
MAX_MONEY_TICKS = 10**15
MAX_TASK_QUALITY = 10**12


def check_size(tasks: int, workers: int, name: str = "tasks × workers") -> None:
    """Refuse a market with too many pairs, before anything is allocated for it."""
    if tasks * workers > MAX_PAIRS:
        raise ValueError(
            f"{name} is {tasks:,} × {workers:,}; the limit is {MAX_PAIRS:,} task-worker pairs. "
            "Use fewer workers, or split the tasks over several markets"
        )

"""Taking hold of a part: grip, feel, and try again."""

from collections.abc import Callable


def make_sure_of_grip(
    feels_part: Callable[[], bool], grip_again: Callable[[], object], retries: int
) -> bool:
    """After a first grip: whether a part is felt, at once or after up to `retries` more."""
    for _ in range(retries):
        if feels_part():
            return True
        grip_again()
    return feels_part()


def felt_none(sensor: str, tries: int) -> str:
    """The words for a grip that has been given up."""
    return f"{sensor} felt none in {tries} {'try' if tries == 1 else 'tries'}"

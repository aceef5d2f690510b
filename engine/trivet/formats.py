"""The version that each kind of stored file carries."""

from trivet.errors import InputError


def check_format(found: object, known: int, place: object) -> None:
    """Refuse what is in another format than the `known` one, rather than guess at it."""
    if type(found) is int and found == known:
        return
    cause = "is from a newer Trivet" if type(found) is int and found > known else "is not readable"
    raise InputError(
        f"{place} {cause}: it has format {found!r}, and this Trivet reads format {known}; "
        "upgrade, or use the Trivet that it was written for"
    )

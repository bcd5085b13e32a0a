"""Limits on size, checked before memory is set aside."""

from skemd._resources import check_fits

# Four days of 12 leads at 1000 Hz.
MOST_SAMPLES = 2**32
MOST_CHANNELS = 1024


def check_size(n_channels: int, n_times: float) -> None:
    """Refuse a recording beyond the limits."""
    if n_channels > MOST_CHANNELS:
        raise ValueError(
            f"There are {n_channels:,} channels, and the limit is {MOST_CHANNELS:,}. Save one "
            "recording per file."
        )
    if n_channels * n_times > MOST_SAMPLES:
        raise ValueError(
            f"There are {n_channels} channel(s) of {n_times:,.0f} samples, and the limit is "
            f"{MOST_SAMPLES:,} samples in all. Split the recording."
        )
    check_fits(int(8 * n_channels * n_times), what="The recording", remedy="Split it.")


def check_claim(name: str, *, claimed: float, found: int) -> None:
    """Refuse a file that has fewer bytes than its header promises."""
    if claimed > found:
        raise ValueError(
            f"The header claims more data than there is: {name} should have {claimed:,.0f} bytes "
            f"and has {found:,}. It is cut short or the header is wrong; copy it again."
        )

"""Limits on size, checked before memory is set aside."""

from skemd._utils.memory import check_fits

# Four days of 12 leads at 1000 Hz.
MOST_SAMPLES = 2**32
MOST_CHANNELS = 1024
_MOST_CLOCKS = 4
# Breaks that a file states may fill this many samples, or ten times as many as it holds.
_MOST_IN_BREAKS = 2**26
_MOST_UNPACKED = 2**32
_ALWAYS_UNPACKED = 2**25
_MOST_COMPRESSION = 200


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


def check_table(n_columns: int, n_rows: float) -> None:
    """Refuse a table beyond the limits. A few of its columns may be clocks, and no channels."""
    may_fit = n_columns <= MOST_CHANNELS + _MOST_CLOCKS
    check_size(min(n_columns, MOST_CHANNELS) if may_fit else n_columns, n_rows)


def check_gaps(n_spanned: float, n_present: int) -> None:
    """Refuse to fill the memory with gaps, on the word of a few time stamps."""
    if n_spanned - n_present > max(_MOST_IN_BREAKS, 10 * n_present):
        raise ValueError(
            f"The file's times spread {n_present:,} samples over {n_spanned:,.0f}, which is past "
            "the limit for gaps. Export each stretch as a file of its own."
        )


def check_unpacked(n_bytes: int, packed_size: int) -> None:
    """Refuse an archive that grows more than recordings do."""
    limit = min(max(_ALWAYS_UNPACKED, _MOST_COMPRESSION * packed_size), _MOST_UNPACKED)
    if n_bytes > limit:
        raise ValueError(
            f"The archive unpacks to more than {limit:,} bytes, which is the limit for its size. "
            "If you trust it, unpack it yourself."
        )


def check_claim(name: str, *, claimed: float, found: int) -> None:
    """Refuse a file that has fewer bytes than its header promises."""
    if claimed > found:
        raise ValueError(
            f"The header claims more data than there is: {name} should have {claimed:,.0f} bytes "
            f"and has {found:,}. It is cut short or the header is wrong; copy it again."
        )

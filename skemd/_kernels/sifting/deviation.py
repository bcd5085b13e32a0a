"""Standard deviations, which set the strength of added noise."""

from skemd._kernels.compilation import kernel
from skemd._utils.typing import FloatArray


@kernel(fastmath={"reassoc"})
def standard_deviations(rows: FloatArray, out: FloatArray) -> None:
    """Write each row's standard deviation, with the same bits whatever the other rows are."""
    n_rows, n_times = rows.shape
    for row in range(n_rows):
        total = squares = 0.0
        for i in range(n_times):
            total += rows[row, i]
        mean = total / n_times
        for i in range(n_times):
            squares += (rows[row, i] - mean) * (rows[row, i] - mean)
        out[row] = (squares / n_times) ** 0.5

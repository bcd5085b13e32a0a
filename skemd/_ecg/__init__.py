"""The ECG denoiser, a file per stage. Start at `chain.py`; docs/denoiser.md explains the method.

    screening -> hum -> time_scale -> marks, beats -> wander, templates -> bands -> gains
    -> removal -> level, leads

Stages work on batches of rows, shaped (n_rows, n_times), so that Python's share of the time stays
small. A row's result never depends on the rest of its batch, but for the leads of its record.
"""

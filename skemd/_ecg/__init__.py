"""The analysis of an ECG, and the denoiser. docs/denoiser.md explains the method.

`window.py` analyses one window: screening -> hum -> time_scale -> detection -> templates.
`analysis.py` joins the windows of a recording, for the beats, the quality and the features.
`chain.py` denoises them: wander -> bands -> gains -> removal -> relations.

Stages work on batches of rows, shaped (n_rows, n_times), so that Python's share of the time stays
small. A row's result never depends on the rest of its batch, but for the leads of its record.
"""

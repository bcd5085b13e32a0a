"""What makes the weights in `skemd/_ecg/weights/`. See docs/models.md for the commands."""

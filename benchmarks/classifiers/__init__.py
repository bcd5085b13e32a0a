"""Rhythms, diagnoses and beats: how well they are classified, and what denoising adds."""

"""From pooled sums to moduli, time scales and spectra, and the harmonic theory."""

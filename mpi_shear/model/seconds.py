"""The units of time, in seconds."""

SECONDS = {
    "fs": 1e-15,
    "ps": 1e-12,
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "hbar/Ha": 2.4188843266e-17,
}

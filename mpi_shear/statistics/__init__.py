"""Streaming accumulators, their pooling and the jackknife."""

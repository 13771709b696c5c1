"""Benchmarks, generators and the profiler. The sdtn-bench command is their interface."""

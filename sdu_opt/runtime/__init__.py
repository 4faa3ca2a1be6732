"""What a run needs of the machine: a clock, threads, compiled code, processes and files."""

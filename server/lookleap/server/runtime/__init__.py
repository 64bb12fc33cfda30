"""What every layer uses: tokens, the scheduler, metrics and logs."""

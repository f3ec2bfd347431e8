"""Jobs on a SLURM cluster: submitting them, watching them, and why they end."""

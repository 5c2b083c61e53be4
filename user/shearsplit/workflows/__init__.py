"""What the larger programs do, with one file for each job."""

"""The risk over a period, for errors that follow an AR(1) process."""

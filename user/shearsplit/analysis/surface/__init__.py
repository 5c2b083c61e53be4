"""What each source and receiver does to its traces: statics, orientation and gains."""

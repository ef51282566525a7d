"""Methods that recover a free-space pattern from what a laboratory can measure."""

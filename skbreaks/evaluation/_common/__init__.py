"""What two or more families of tests need."""

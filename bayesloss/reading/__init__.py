"""Files, frames and named data sets, read into claims and the tables that go beside them."""

"""CSV files and workbooks, read into the rows of a case."""

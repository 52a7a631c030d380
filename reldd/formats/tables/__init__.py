"""Tables, whether delimited text, a workbook or a DataFrame: from cells to links."""

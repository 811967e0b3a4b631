"""Files, streams, spreadsheets and XML, with no knowledge of any net format."""

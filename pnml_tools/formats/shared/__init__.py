"""The parts that several formats share: files, lexers, XML, spreadsheets, building a net and adapting one."""

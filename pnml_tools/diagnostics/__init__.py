"""Messages as data: their codes, fixes and wording, the limits on input, and unread meaning."""

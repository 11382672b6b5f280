"""What people read: terminal output, pages, spreadsheets and notifications."""

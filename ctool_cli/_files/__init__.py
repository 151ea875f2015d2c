"""Text in and out. Every reader gets its text through `text`, and its numbers and dates through `cells`."""

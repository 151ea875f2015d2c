"""Many fields through one template: tables are checked and cut into chunks on disk, and workers simulate the chunks."""

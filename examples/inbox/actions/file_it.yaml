description: Move a file from inbox/ to filed/, by its kind. Without a trigger, it files all that is there.
timeout: 5m

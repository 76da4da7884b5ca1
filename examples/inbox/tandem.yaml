# After `tandem trust`, whatever is dropped in inbox/ is filed by actions/file_it.
triggers:
  - on: add
    path: "inbox/**"
    where: file.name != ".gitkeep"
    action: file_it

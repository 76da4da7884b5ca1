# Each directory in research/books is one book.
types:
  book: {dir: research/books, main: introduction.md}

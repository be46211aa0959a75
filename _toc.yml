format: jb-book
root: book/intro
parts:
  - caption: Before you start
    chapters:
      - file: notebooks/primer-grids
      - file: notebooks/primer-games
  - caption: The paper
    numbered: 1
    chapters:
      - file: notebooks/01-grid
      - file: notebooks/02-estimation
      - file: notebooks/03-observability
      - file: notebooks/04-attack
      - file: notebooks/05-propagation
      - file: notebooks/06-first-level
      - file: notebooks/07-second-level
      - file: notebooks/08-sensitivity
  - caption: The verdict
    chapters:
      - file: book/replication
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: notebooks/09-your-grid
      - file: notebooks/10-accuracy
      - file: notebooks/11-beyond
  - caption: In class
    chapters:
      - file: notebooks/class-exercise
      - file: book/instructors
  - caption: Manual
    chapters:
      - file: book/how-to
      - file: book/commands
      - file: book/formats
      - file: book/api
      - file: book/methods
      - file: notebooks/performance
      - file: book/contributing
  - caption: Look up
    chapters:
      - file: book/notation
      - file: book/glossary
      - file: book/references

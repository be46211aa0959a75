title: PMU Placement under Cyber-Attack
author: The pmu-game developers
copyright: The pmu-game developers

only_build_toc_files: true
exclude_patterns: [".*", build, data, dist, pmu_game, tests]

execute:
  # A cache would publish stale numbers after a change to the library.
  execute_notebooks: force
  timeout: 600
  stderr_output: warn

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath, substitution]

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents:
    targetname: pmu-game.tex

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx-mathjax-offline
  config:
    language: en
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    myst_heading_anchors: 3

    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_use_ivar: true

    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_show_copyright: false
    html_theme_options:
      home_page_in_toc: true
      navbar_persistent: []  # or the page has a second search box
      search_bar_text: Search this book
      use_download_button: true

    latex_elements:
      papersize: a4paper
      extraclassoptions: oneside
      figure_align: H

title: Joint extremes before the limit
author: the sbgp developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns:
  [".*", _build, dist, out, sbgp, tests, tools, "notebooks/*.py", "**.ipynb_checkpoints"]

execute:
  execute_notebooks: "off" # papermill executes them: see `make book`

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

latex:
  use_jupyterbook_latex: false

bibtex_bibfiles: [book/refs.bib]

sphinx:
  config:
    # Named in full to leave out Jupyter Book's live code, whose script raises a browser error.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx_proof
      - sphinx_togglebutton
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinxcontrib.bibtex
      - sphinx-mathjax-offline
      - tools.book_extension
    language: en
    smartquotes_action: qe # no dashes, which would spoil a flag in a sentence
    html_use_index: false
    html_domain_indices: false
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_theme_options:
      navbar_persistent: [] # the sidebar already has a search field
      home_page_in_toc: true
      use_download_button: true
    html_context: {default_mode: light}
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 3
    proof_title_format: "%t" # results are unnumbered, and their titles hold the paper's number
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_member_order: bysource
    autodoc_typehints: none
    napoleon_use_ivar: true
    napoleon_attr_annotations: false
    default_role: literal

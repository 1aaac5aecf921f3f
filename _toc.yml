format: jb-book
root: book/welcome
parts:
  - caption: Start
    chapters:
      - file: notebooks/first_fit
  - caption: The paper's model
    chapters:
      - file: notebooks/background
      - file: notebooks/distribution
      - file: notebooks/margins
      - file: notebooks/tail_dependence
      - file: notebooks/exact_distribution
      - file: notebooks/beyond_two_sites
  - caption: The paper's estimator
    chapters:
      - file: notebooks/neural_bayes
      - file: notebooks/posterior
      - file: notebooks/simulation_study
  - caption: The paper's rainfall
    chapters:
      - file: notebooks/data_and_thresholds
      - file: notebooks/two_pairs
      - file: notebooks/maps
      - file: notebooks/other_models
  - caption: Real records
    chapters:
      - file: notebooks/copula
      - file: notebooks/thresholds
      - file: notebooks/backtest
      - file: notebooks/seasons_and_trends
  - caption: Many series
    chapters:
      - file: notebooks/many_sites
      - file: notebooks/windstorms
  - caption: Decisions
    chapters:
      - file: notebooks/risk
      - file: notebooks/compound_flooding
      - file: notebooks/reinsurance
  - caption: Use
    chapters:
      - file: notebooks/your_own_data
      - file: notebooks/your_own_network
      - file: book/sweeps
      - file: book/limits
  - caption: Appendices
    chapters:
      - file: notebooks/ablations
      - file: notebooks/paper_notes
      - file: book/paper_map
      - file: notebooks/checks
  - caption: Reference
    chapters:
      - file: book/api
      - file: book/command_line
      - file: book/parameters
      - file: book/formats
      - file: book/records
      - file: notebooks/benchmarks
      - file: book/stored_files
      - file: book/developing
      - file: book/bibliography

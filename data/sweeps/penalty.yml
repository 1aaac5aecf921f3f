# What does the weight of the penalty on eta do to a briefly trained neural Bayes estimator?
format_version: 1
chapter: neural_bayes
parameters: {own_steps: 30, steps: 600}
grid:
  penalty: [0.0, 0.1, 0.5, 2.0]

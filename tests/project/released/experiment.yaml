pairs: [[4, 90]]
controllers: [mps-fast, mps]

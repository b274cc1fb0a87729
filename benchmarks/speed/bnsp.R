# CPU seconds per sweep of BNSP::mvrm: Rscript bnsp.R FOLDER FORMULA CORRELATION SWEEPS SEED
# Reads FOLDER/data.csv and writes FOLDER/seconds.txt.
suppressPackageStartupMessages(library(BNSP))

arguments <- commandArgs(trailingOnly = TRUE)
folder <- arguments[1]
data <- read.csv(file.path(folder, "data.csv"))
formula <- as.formula(arguments[2])
clusters <- if (arguments[3] == "common") 1 else length(all.vars(formula[[2]]))
sweeps <- as.integer(arguments[4])

seconds <- function(sweeps) {
  storage <- tempfile(tmpdir = folder)
  dir.create(storage)
  times <- system.time(
    mvrm(formula, data = data, sweeps = sweeps, seed = as.integer(arguments[5]),
         StorageDir = storage, corr.Model = c(arguments[3], nClust = clusters))
  )
  times[["user.self"]] + times[["sys.self"]]
}

# The difference of two runs with one seed leaves out the set-up and the first sweeps, which on
# smooth_hetero cost up to twenty times as much as those after the twentieth.
start <- max(20, sweeps %/% 4)
shorter <- seconds(start)
longer <- seconds(start + sweeps)
stopifnot(longer > shorter)
writeLines(format((longer - shorter) / sweeps, digits = 10), file.path(folder, "seconds.txt"))

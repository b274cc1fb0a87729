# Seconds per sweep of BNSP::mvrm: Rscript bnsp.R FOLDER FORMULA CORRELATION SWEEPS SEED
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
  system.time(
    mvrm(formula, data = data, sweeps = sweeps, seed = as.integer(arguments[5]),
         StorageDir = storage, corr.Model = c(arguments[3], nClust = clusters))
  )[["elapsed"]]
}

# The difference of two runs with one seed leaves out the set-up and the first sweeps.
invisible(seconds(2))
start <- max(2, sweeps %/% 4)
writeLines(format((seconds(start + sweeps) - seconds(start)) / sweeps, digits = 10),
           file.path(folder, "seconds.txt"))

# The paper's figures and table. docs/paper.md is the manual. NETWORK=FILE takes your own network.
PAPER := results/paper$(if $(NETWORK),/$(notdir $(NETWORK)))
FIGURE_RUNS := $(addprefix $(PAPER)/,quenched step-strain driven creep ensembles \
	fastest fast slow slowest rejections)
TABLE_RUNS := $(addprefix $(PAPER)/,table-soft table-stiff table-moves)

.PHONY: paper-figures paper-table

paper: paper-figures paper-table

paper-figures: $(FIGURE_RUNS:=.done)
	$(BIN)/mpi-shear report $(FIGURE_RUNS:=.h5) -o $(PAPER)/figures --overwrite
	$(BIN)/python jobs/paper/claims.py $(PAPER) > $(PAPER)/claims.md
	@cat $(PAPER)/claims.md

paper-table: $(TABLE_RUNS:=.done)
	$(BIN)/python jobs/paper/table.py $(PAPER) > $(PAPER)/table.md
	@cat $(PAPER)/table.md

# A stopped run leaves a result file too, so a separate file marks a finished one.
$(PAPER)/%.done: jobs/paper/%.toml $(NETWORK) | install
	@mkdir -p $(PAPER)
	$(BIN)/mpiexec -n $(RANKS) mpi-shear run $< -o $(PAPER)/$*.h5 --resume \
		$(if $(NETWORK),--set 'network.file="$(abspath $(NETWORK))"')
	@touch $@

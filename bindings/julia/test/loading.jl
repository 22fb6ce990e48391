@testset "finding the library" begin
    loaded, name = Libdl.dlpath(RCADMM.LIBRARY[]), first(RCADMM.installed_candidates())
    report = "using Libdl, RCADMM; print(Libdl.dlpath(RCADMM.LIBRARY[]))"
    unnamed = "RCADMM_LIBRARY" => nothing
    @test RCADMM.version().major == 1

    mktempdir() do home
        folder = mkpath(joinpath(home, ".local", "lib"))
        installed = joinpath(folder, name)
        succeeded, printed = run_child(report, "RCADMM_LIBRARY" => installed)
        @test !succeeded && occursin("RCADMM_LIBRARY is \"$installed\"", printed)

        on_system, printed = run_child(report, unnamed, "HOME" => home)
        cp(loaded, installed; follow_symlinks=true)
        if on_system
            println("skipped the search of prefixes: the library is installed as ", printed)
        else
            @test occursin("make install", printed) && occursin(installed, printed)
            @test run_child(report, unnamed, "HOME" => home) == (true, installed)
        end

        variable = Sys.isapple() ? "DYLD_LIBRARY_PATH" : "LD_LIBRARY_PATH"
        search_path = join([folder; split(get(ENV, variable, ""), ':'; keepempty=false)], ':')
        @test run_child(report, unnamed, variable => search_path) == (true, installed)
    end
end

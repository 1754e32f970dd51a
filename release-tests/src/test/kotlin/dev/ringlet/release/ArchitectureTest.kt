package dev.ringlet.release

import com.tngtech.archunit.core.importer.ClassFileImporter
import com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes
import com.tngtech.archunit.library.Architectures.layeredArchitecture
import com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices
import kotlin.test.Test

class ArchitectureTest {
    @Test
    fun packagesHaveNoCycle() = slices().matching("dev.(**)").should().beFreeOfCycles().check(code)

    @Test
    fun arrowsPointOneWay() = layeredArchitecture().consideringOnlyDependenciesInLayers()
        .layer("runtime").definedBy("dev.ringlet")
        .layer("io").definedBy("dev.ringlet.net", "dev.ringlet.fs", "dev.ringlet.os")
        .layer("operations").definedBy("dev.ringlet.loop.op")
        .layer("loop").definedBy("dev.ringlet.loop")
        .layer("time").definedBy("dev.ringlet.time")
        .layer("driver").definedBy("dev.ringlet.driver")
        .layer("uring").definedBy("dev.ringlet.driver.uring")
        .layer("nio").definedBy("dev.ringlet.driver.nio")
        .layer("sys").definedBy("dev.ringlet.sys..")
        .whereLayer("io").mayOnlyAccessLayers("runtime", "operations", "loop", "driver")
        .whereLayer("runtime").mayOnlyAccessLayers("operations", "loop", "time", "driver", "uring", "nio", "sys")
        .whereLayer("operations").mayOnlyAccessLayers("loop", "time", "driver")
        .whereLayer("loop").mayOnlyAccessLayers("time", "driver")
        .whereLayer("uring").mayOnlyAccessLayers("driver", "sys")
        .whereLayer("nio").mayOnlyAccessLayers("driver")
        .whereLayer("driver").mayNotAccessAnyLayer()
        .whereLayer("time").mayNotAccessAnyLayer()
        .whereLayer("sys").mayNotAccessAnyLayer()
        .check(code)

    @Test
    fun onlyTheRingDriverAndPinningMakeSystemCalls() = classes().that().resideInAPackage("dev.ringlet.sys..")
        .should().onlyHaveDependentClassesThat()
        .haveNameMatching("dev\\.ringlet\\.(sys\\..*|driver\\.uring\\..*|CpuPinning)")
        .check(code)

    @Test
    fun tlsAndTheKtorEngineUseThePublicApiAlone() {
        val public = libraries.flatMap(::publicPackagesOf)
        val internal = code.map { it.packageName }.toSet() - public.toSet()
        classes().that().resideInAnyPackage("dev.ringlet.tls..", "dev.ringlet.ktor..")
            .should().onlyDependOnClassesThat()
            .resideOutsideOfPackages(*internal.filterNot { it.startsWith("dev.ringlet.ktor") }.toTypedArray())
            .check(code)
    }

    private companion object {
        val code = ClassFileImporter().withImportOption {
            !it.contains("module-info")
        }.importPaths(libraries.map(::classesOf))
    }
}

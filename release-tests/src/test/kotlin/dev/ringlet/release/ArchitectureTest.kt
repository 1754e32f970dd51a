package dev.ringlet.release

import com.tngtech.archunit.base.DescribedPredicate
import com.tngtech.archunit.base.DescribedPredicate.not
import com.tngtech.archunit.core.domain.JavaClass
import com.tngtech.archunit.core.domain.JavaClass.Predicates.resideInAPackage
import com.tngtech.archunit.core.importer.ClassFileImporter
import com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes
import com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses
import com.tngtech.archunit.library.Architectures.layeredArchitecture
import com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices
import org.junit.jupiter.params.ParameterizedTest
import org.junit.jupiter.params.provider.ValueSource
import kotlin.test.Test

class ArchitectureTest {
    // A public package and the folders that hold its insides use each other's types.
    @Test
    fun packagesHaveNoCycleButWithTheirOwnInsides() = slices().matching("dev.(**)").should().beFreeOfCycles()
        .ignoreDependency(resideInAPackage("dev.ringlet.io"), resideInAPackage("dev.ringlet.io.*"))
        .ignoreDependency(resideInAPackage("dev.ringlet.http"), resideInAPackage("dev.ringlet.http.*"))
        .ignoreDependency(resideInAPackage("dev.ringlet"), resideInAPackage("dev.ringlet.monitoring"))
        .check(code)

    @Test
    fun arrowsPointOneWay() = layeredArchitecture().consideringOnlyDependenciesInLayers()
        .layer("runtime").definedBy("dev.ringlet", "dev.ringlet.executor", "dev.ringlet.monitoring")
        .layer("io").definedBy("dev.ringlet.net", "dev.ringlet.fs", "dev.ringlet.os")
        .layer("operations").definedBy("dev.ringlet.loop.op")
        .layer("loop").definedBy("dev.ringlet.loop")
        .layer("time").definedBy("dev.ringlet.time")
        .layer("threads").definedBy("dev.ringlet.threads")
        .layer("driver").definedBy("dev.ringlet.driver")
        .layer("uring").definedBy("dev.ringlet.driver.uring")
        .layer("linux").definedBy("dev.ringlet.driver.linux")
        .layer("nio").definedBy("dev.ringlet.driver.nio")
        .layer("sys").definedBy("dev.ringlet.sys..")
        .whereLayer("io").mayOnlyAccessLayers("runtime", "operations", "loop", "driver", "threads")
        .whereLayer("runtime")
        .mayOnlyAccessLayers("operations", "loop", "time", "driver", "uring", "nio", "linux", "sys", "threads")
        .whereLayer("operations").mayOnlyAccessLayers("loop", "time", "driver", "threads")
        .whereLayer("loop").mayOnlyAccessLayers("time", "driver", "threads")
        .whereLayer("uring").mayOnlyAccessLayers("driver", "linux", "sys")
        .whereLayer("linux").mayOnlyAccessLayers("driver", "sys")
        .whereLayer("nio").mayOnlyAccessLayers("driver", "linux")
        .whereLayer("driver").mayOnlyAccessLayers("threads")
        .whereLayer("threads").mayNotAccessAnyLayer()
        .whereLayer("time").mayNotAccessAnyLayer()
        .whereLayer("sys").mayNotAccessAnyLayer()
        .check(code)

    @Test
    fun httpArrowsPointOneWay() = layeredArchitecture().consideringOnlyDependenciesInLayers()
        .layer("values").definedBy(httpValues)
        .layer("api").definedBy(resideInAPackage("dev.ringlet.http").and(not(httpValues)))
        .layer("server").definedBy("dev.ringlet.http.server")
        .layer("client").definedBy("dev.ringlet.http.client")
        .layer("h1").definedBy("dev.ringlet.http.h1")
        .layer("h2").definedBy("dev.ringlet.http.h2")
        .layer("shared").definedBy("dev.ringlet.http.internal")
        .whereLayer("api").mayOnlyAccessLayers("server", "client", "shared", "values")
        .whereLayer("server").mayOnlyAccessLayers("h1", "h2", "shared", "values")
        .whereLayer("client").mayOnlyAccessLayers("h1", "h2", "shared", "values")
        .whereLayer("h1").mayOnlyAccessLayers("shared", "values")
        .whereLayer("h2").mayOnlyAccessLayers("shared", "values")
        .whereLayer("shared").mayOnlyAccessLayers("values")
        .whereLayer("values").mayOnlyAccessLayers("shared")
        .check(code)

    @ParameterizedTest
    @ValueSource(strings = ["dev.ringlet.tls", "dev.ringlet.http"])
    fun protocolsTakeTimeFromTheirLoopAndReadNoSnapshotOfIt(part: String) =
        noClasses().that().resideInAPackage("$part..")
            // It times its looks at PEM files for all loops together.
            .and().doNotHaveFullyQualifiedName("dev.ringlet.tls.Contexts")
            .should().callMethod(System::class.java, "nanoTime")
            .orShould().dependOnClassesThat().haveSimpleName("LoopSnapshot")
            .check(code)

    @Test
    fun onlyTheLinuxDriversAndPinningMakeSystemCalls() = classes().that().resideInAPackage("dev.ringlet.sys..")
        .should().onlyHaveDependentClassesThat()
        .haveNameMatching("dev\\.ringlet\\.(sys\\..*|driver\\.(uring|linux)\\..*|CpuPinning)")
        .check(code)

    @ParameterizedTest
    @ValueSource(strings = ["dev.ringlet.tls", "dev.ringlet.http", "dev.ringlet.ktor", "dev.ringlet.micrometer"])
    fun whatIsBuiltOnTheRuntimeUsesThePublicApiAlone(part: String) {
        val public = libraries.flatMap(::publicPackagesOf)
        val internal = code.map { it.packageName }.toSet() - public.toSet()
        classes().that().resideInAPackage("$part..")
            .should().onlyDependOnClassesThat()
            .resideOutsideOfPackages(*internal.filterNot { it.startsWith(part) }.toTypedArray())
            .check(code)
    }

    private companion object {
        // The plain values of HTTP's API, which every layer may use.
        val httpValues: DescribedPredicate<JavaClass> = DescribedPredicate.describe("values") {
            Regex(
                "dev\\.ringlet\\.http\\.(Headers|CallListener|HttpVersion|HttpServerDefaults|\\w+Exception)(\\$.*)?",
            ).matches(it.baseComponentType.name)
        }
        val code = ClassFileImporter().withImportOption {
            !it.contains("module-info")
        }.importPaths(libraries.map(::classesOf))
    }
}

<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 http://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.ringlet</groupId>
    <artifactId>ringlet-parent</artifactId>
    <version>0.2.0</version>
  </parent>

  <artifactId>ringlet-core-java</artifactId>
  <name>Ringlet core</name>
  <description>The runtime, its io_uring and NIO drivers, sockets, files and TLS</description>

  <dependencies>
    <dependency>
      <groupId>dev.ringlet</groupId>
      <artifactId>ringlet-io-rent-api</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>org.jctools</groupId>
      <artifactId>jctools-core</artifactId>
      <version>4.0.7</version>
    </dependency>
    <dependency>
      <groupId>org.conscrypt</groupId>
      <artifactId>conscrypt-openjdk-uber</artifactId>
      <version>${conscrypt.version}</version>
      <scope>runtime</scope>
      <optional>true</optional>
    </dependency>
    <dependency>
      <groupId>org.jetbrains.lincheck</groupId>
      <artifactId>lincheck</artifactId>
      <version>3.7</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <executions>
          <execution>
            <id>default-test</id>
            <configuration>
              <excludedGroups>lincheck</excludedGroups>
              <systemPropertyVariables>
                <ringlet.tlsProvider>jdk</ringlet.tlsProvider>
              </systemPropertyVariables>
            </configuration>
          </execution>
          <execution>
            <id>conscrypt</id>
            <goals><goal>test</goal></goals>
            <configuration>
              <groups>tls</groups>
              <reportNameSuffix>conscrypt</reportNameSuffix>
              <systemPropertyVariables>
                <ringlet.tlsProvider>conscrypt</ringlet.tlsProvider>
              </systemPropertyVariables>
            </configuration>
          </execution>
          <execution>
            <!-- Lincheck redefines classes for each test, so it gets JVMs of its own. -->
            <id>lincheck</id>
            <goals><goal>test</goal></goals>
            <configuration>
              <groups>lincheck</groups>
            </configuration>
          </execution>
        </executions>
      </plugin>
      <plugin>
        <artifactId>maven-javadoc-plugin</artifactId>
      </plugin>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>build-helper-maven-plugin</artifactId>
        <executions>
          <execution>
            <goals><goal>add-source</goal></goals>
            <configuration>
              <sources><source>src/generated/java</source></sources>
            </configuration>
          </execution>
          <execution>
            <!-- The tests of HTTP compile this folder too. -->
            <id>simulator</id>
            <goals><goal>add-test-source</goal></goals>
            <configuration>
              <sources><source>src/test/simulator</source></sources>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>

<?xml version="1.0" encoding="UTF-8"?>
<settings xmlns="http://maven.apache.org/SETTINGS/1.0.0">
  <mirrors>
    <!-- Maven 3.8 and later block a plain-HTTP repository, but not a plain-HTTP mirror. -->
    <mirror>
      <id>repoproxy</id>
      <mirrorOf>*</mirrorOf>
      <url>http://repoproxy:8080/maven2</url>
    </mirror>
  </mirrors>
</settings>

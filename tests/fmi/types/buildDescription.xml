<?xml version="1.0" encoding="UTF-8"?>
<fmiBuildDescription fmiVersion="3.0">
  <BuildConfiguration modelIdentifier="types">
    <SourceFileSet>
      <SourceFile name="types.c"/>
      <PreprocessorDefinition name="LAST_TIME" value="3"/>
    </SourceFileSet>
  </BuildConfiguration>
</fmiBuildDescription>

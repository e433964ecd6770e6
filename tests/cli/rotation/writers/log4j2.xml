<Configuration status="warn">
  <Appenders>
    <RollingFile name="file" fileName="app.log" filePattern="app-%i.log.gz">
      <PatternLayout pattern="%msg%n"/>
      <SizeBasedTriggeringPolicy size="20KB"/>
      <DefaultRolloverStrategy max="1000"/>
    </RollingFile>
  </Appenders>
  <Loggers>
    <Root level="info"><AppenderRef ref="file"/></Root>
  </Loggers>
</Configuration>
